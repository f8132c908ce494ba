"""The only package that imports rclpy: thin nodes, and message conversion."""
