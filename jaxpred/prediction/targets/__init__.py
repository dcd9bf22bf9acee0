"""Which future value is predicted: a failure, a record, or a fleet's count or wait."""
