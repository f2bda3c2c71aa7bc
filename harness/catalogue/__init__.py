"""Cases: what one is, and how they are found."""
