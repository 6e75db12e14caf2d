"""The whole engine on one machine, with throwaway servers or a throwaway database."""
