"""lagrangian"""
