"""The colours of every figure."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""From Okabe and Ito (2008), which colour-blind readers can tell apart. Their yellow is too pale for lines."""
