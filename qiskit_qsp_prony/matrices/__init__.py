"""What is known of a matrix classically: its products with vectors, and its spectrum."""
