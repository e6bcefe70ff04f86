<nodes>
    <node id="start" x="0" y="0"/>
    <node id="entry" x="300" y="0"/>
    <node id="middle" x="945.21" y="728.80"/>
    <node id="end" x="1590.43" y="1457.59"/>
</nodes>
