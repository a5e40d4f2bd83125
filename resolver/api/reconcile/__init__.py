"""The Reconciliation Service API 0.2, through which OpenRefine matches a column of headings."""

from resolver.api.reconcile.routes import MOST_QUERIES, ReconcileCors, reconcile_router

__all__ = ["MOST_QUERIES", "ReconcileCors", "reconcile_router"]
