"""The experts' mixture, and the weights as they stood at each origin."""
