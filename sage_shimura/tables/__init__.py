"""Tables of twists: choosing routes, cutting them into pieces, checking and joining the rows."""
