"""Internal. What is modelled: rates, populations and networks, validated once."""
