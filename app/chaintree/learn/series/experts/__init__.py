"""What forecasts. All series share each one's weights."""
