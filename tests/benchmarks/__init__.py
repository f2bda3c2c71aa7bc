"""The asv suite, and two scripts that print ratios from one run. All use the public interface only."""
