"""What `pdfpipe query` does: choosing from a cube, and listing the choice."""
