"""What any client of the Kafka topics needs: connecting, records, feeding, following and re-reading."""
