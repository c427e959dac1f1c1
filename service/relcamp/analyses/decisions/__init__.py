"""What audit, plan and calibrate are built from: a campaign that grows, and the searches."""
