"""The DC network, its constraints, and the economic dispatch of its generators."""
