"""`study=catalogue`: density from public element sets alone, against measurements that it has never seen."""
