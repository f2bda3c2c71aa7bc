"""fBm increments and stochastic convolutions, drawn from their exact joint law."""
