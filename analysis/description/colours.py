"""The colours of lines, marks and unsolved points."""

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
ORANGE, VERMILION, BLUE, GREEN, SKY, PURPLE = "#E69F00", "#D55E00", "#0072B2", "#009E73", "#56B4E9", "#CC79A7"
CYCLE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, "black")
FAILED = "#D55E00"
OUTLINE = "#FF2E93"  # of the points that hedge: it shows on every colour of the maps
