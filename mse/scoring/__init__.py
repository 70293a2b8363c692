"""From stored results to scores, their Monte Carlo errors, and the tables of a decision."""
