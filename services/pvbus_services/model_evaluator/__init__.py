"""Publishes expected power live, and each day's ledger from the store."""

from pvbus_services.model_evaluator.service import ModelEvaluator

__all__ = ["ModelEvaluator"]
