"""Delivery: what cars and batteries really draw of a plan, and how they fared."""
