"""Tables and documents as text, HTML, LaTeX and Word, and what all the plots share."""
