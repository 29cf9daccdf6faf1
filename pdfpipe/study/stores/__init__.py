"""The results folder: how stores are laid out, written, checked and opened."""
