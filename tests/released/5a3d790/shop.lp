Minimize
 cost: chairs + tables
Subject To
 orders: chairs + tables >= 10
 timber: 2 chairs + 5 tables <= 15
 crates: 2 boxes - 2 lids = 1
Bounds
 boxes <= 4
 lids <= 4
Generals
 boxes lids
End
