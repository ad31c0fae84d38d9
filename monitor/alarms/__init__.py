"""From the rules' verdicts to each component's stage."""
