"""The figures of the paper: its experiments, the tables read from their result folders, and the plots."""
