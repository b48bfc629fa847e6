"""How the released formats differ. A store keeps the format in which it was made."""

NEWEST = 2
# Between the numbers in a chunk's key. With "/", each is a folder, and a chunk costs up to four inodes.
SEPARATORS = {1: "/", 2: "."}
