"""What leaves a catalog: exports, plots, and the HTML report."""
