"""Files and figures: specs, edge lists, costs and words in; tables, LaTeX and plots out."""
