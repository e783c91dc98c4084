"""Models that users bring: BMI classes by import path, and remote ones through grpc4bmi."""
