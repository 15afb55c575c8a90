"""The colours of the figures and the reports."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7",
)  # fmt: skip
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)
# Past those six, Paul Tol's muted colours. An ordered scale has its own three.
MANY_COLOURS = (*PALETTE, "#332288", "#999933", "#882255", "#44AA99", "#661100", "#F0E442")
ORDERED_COLOURS = ("#E6B800", "#21918C", "#440154")
OTHER = "#BBBBBB"
