"""Answers with no sampling. Nothing here shares numerics with the noise or the schemes, which it judges."""
