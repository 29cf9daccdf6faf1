"""From users' files and frames to Ticks, day by day, and on to labelled estimates."""
