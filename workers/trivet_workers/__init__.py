"""The Celery app, the fleet executor and the fleet's commands."""
