"""The claims of the paper, each beside what was measured, with a computed verdict."""
