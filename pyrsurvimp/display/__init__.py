"""Tables as text and as HTML, and what all the plots share."""
