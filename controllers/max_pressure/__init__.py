"""max_pressure"""
