"""Reading ULog files: ours, and PX4's."""
