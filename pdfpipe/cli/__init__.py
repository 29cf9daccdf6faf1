"""The `pdfpipe` command: argument parsing and printing only."""
