"""What all figures are built from: style, traces, confidence intervals, animation and the choice of node."""
