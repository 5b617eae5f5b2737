"""arterial_dp"""
