"""What shallow water has beyond any system."""
