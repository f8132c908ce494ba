"""Looks beyond the local step: for joint positions that meet the targets, and a way there."""
