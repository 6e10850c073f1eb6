"""Golden models of the radio link's cores, and the formats of its words."""
