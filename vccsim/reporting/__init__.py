"""Figures, the paper's claims and the HTML report, made from result folders."""
