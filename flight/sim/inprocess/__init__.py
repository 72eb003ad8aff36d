"""The simulator's face for `flight sim`, on a simulated clock."""
