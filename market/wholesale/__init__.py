"""The nodal market: dispatches of the network with the cars in them."""
