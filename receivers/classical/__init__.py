"""Receivers that estimate the channel, then detect with a model of it."""
