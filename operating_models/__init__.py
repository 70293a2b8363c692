"""The true fishery: biology, recruitment, fleets, dynamics, equilibrium and observation."""
