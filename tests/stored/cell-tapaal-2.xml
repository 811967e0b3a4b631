<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.informatik.hu-berlin.de/top/pnml/ptNetb">
  <net active="true" id="cell" type="P/T net">
    <place id="pallets" name="pallets" displayName="true" positionX="280" positionY="260" nameOffsetX="0" nameOffsetY="0" initialMarking="2" invariant="&lt; inf"><toolspecific tool="pnml-tools" version="1">
      <hold beside="2..inf">0</hold>
      <release beside="2">0</release>
    </toolspecific><toolspecific tool="pnml-tools.analysis" version="1">
      <steadyState wait="0" critical="false"/>
    </toolspecific></place>
    <place id="loaded" name="loaded" displayName="true" positionX="180" positionY="160" nameOffsetX="0" nameOffsetY="0" initialMarking="0" invariant="&lt; inf"><toolspecific tool="pnml-tools" version="1"><hold beside="2..inf">0</hold></toolspecific><toolspecific tool="pnml-tools.analysis" version="1">
      <steadyState wait="3.7" critical="false"/>
    </toolspecific></place>
    <place id="drilled" name="drilled" displayName="true" positionX="380" positionY="160" nameOffsetX="0" nameOffsetY="0" initialMarking="0" invariant="&lt; inf"><toolspecific tool="pnml-tools" version="1"><hold beside="3.7..inf">0</hold></toolspecific><toolspecific tool="pnml-tools.analysis" version="1">
      <steadyState wait="0" critical="true"/>
    </toolspecific></place>
    <place id="loader_free" name="loader_free" displayName="true" positionX="80" positionY="60" nameOffsetX="0" nameOffsetY="0" initialMarking="1" invariant="&lt; inf"><toolspecific tool="pnml-tools" version="1">
      <hold beside="2..inf">0</hold>
      <release beside="2">0</release>
    </toolspecific><toolspecific tool="pnml-tools.analysis" version="1">
      <steadyState wait="3.7" critical="false"/>
    </toolspecific></place>
    <place id="drill_free" name="drill_free" displayName="true" positionX="380" positionY="60" nameOffsetX="0" nameOffsetY="0" initialMarking="1" invariant="&lt; inf"><toolspecific tool="pnml-tools" version="1">
      <hold beside="2..inf">0</hold>
      <release beside="2">0</release>
    </toolspecific><toolspecific tool="pnml-tools.analysis" version="1">
      <steadyState wait="0" critical="true"/>
    </toolspecific></place>
    <transition id="load" name="load" displayName="true" positionX="80" positionY="160" nameOffsetX="0" nameOffsetY="0" angle="0" infiniteServer="false" priority="0" urgent="false" player="0"><toolspecific tool="pnml-tools" version="1"><duration within="holds">2</duration></toolspecific><toolspecific tool="pnml-tools.analysis" version="2">
      <recurrence>load(k) = max(unload(k-2) + 2, load(k-1) + 2)</recurrence>
      <term transition="unload" shift="2" weight="2"/>
      <term transition="load" shift="1" weight="2"/>
      <steadyState cycleTime="5.7" earliest="-3.7" latest="0" slack="3.7" critical="false"/>
    </toolspecific></transition>
    <transition id="drill" name="drill" displayName="true" positionX="280" positionY="160" nameOffsetX="0" nameOffsetY="0" angle="0" infiniteServer="false" priority="0" urgent="false" player="0"><toolspecific tool="pnml-tools" version="1"><duration within="holds">3.7</duration></toolspecific><toolspecific tool="pnml-tools.analysis" version="2">
      <recurrence>drill(k) = max(load(k) + 2, unload(k-1) + 2)</recurrence>
      <term transition="load" shift="0" weight="2"/>
      <term transition="unload" shift="1" weight="2"/>
      <steadyState cycleTime="5.7" earliest="2" latest="2" slack="0" critical="true"/>
    </toolspecific></transition>
    <transition id="unload" name="unload" displayName="true" positionX="480" positionY="160" nameOffsetX="0" nameOffsetY="0" angle="0" infiniteServer="false" priority="0" urgent="false" player="0"><toolspecific tool="pnml-tools" version="1"><duration within="holds">2</duration></toolspecific><toolspecific tool="pnml-tools.analysis" version="2">
      <recurrence>unload(k) = drill(k) + 3.7</recurrence>
      <term transition="drill" shift="0" weight="3.7"/>
      <steadyState cycleTime="5.7" earliest="5.7" latest="5.7" slack="0" critical="true"/>
    </toolspecific></transition>
    <arc id="a1" source="pallets" target="load" type="timed" inscription="[20,inf)" weight="1"><arcpath id="0" xCoord="295" yCoord="275" arcPointType="false"/><arcpath id="1" xCoord="95" yCoord="175" arcPointType="false"/></arc>
    <arc id="a2" source="load" target="loaded" type="normal" inscription="1" weight="1"><arcpath id="0" xCoord="95" yCoord="175" arcPointType="false"/><arcpath id="1" xCoord="195" yCoord="175" arcPointType="false"/></arc>
    <arc id="a3" source="loaded" target="drill" type="timed" inscription="[20,inf)" weight="1"><arcpath id="0" xCoord="195" yCoord="175" arcPointType="false"/><arcpath id="1" xCoord="295" yCoord="175" arcPointType="false"/></arc>
    <arc id="a4" source="drill" target="drilled" type="normal" inscription="1" weight="1"><arcpath id="0" xCoord="295" yCoord="175" arcPointType="false"/><arcpath id="1" xCoord="395" yCoord="175" arcPointType="false"/></arc>
    <arc id="a5" source="drilled" target="unload" type="timed" inscription="[37,inf)" weight="1"><arcpath id="0" xCoord="395" yCoord="175" arcPointType="false"/><arcpath id="1" xCoord="495" yCoord="175" arcPointType="false"/></arc>
    <arc id="a6" source="unload" target="pallets" type="normal" inscription="1" weight="1"><arcpath id="0" xCoord="495" yCoord="175" arcPointType="false"/><arcpath id="1" xCoord="295" yCoord="275" arcPointType="false"/></arc>
    <arc id="a7" source="loader_free" target="load" type="timed" inscription="[20,inf)" weight="1"><arcpath id="0" xCoord="95" yCoord="75" arcPointType="false"/><arcpath id="1" xCoord="95" yCoord="175" arcPointType="false"/></arc>
    <arc id="a8" source="load" target="loader_free" type="normal" inscription="1" weight="1"><arcpath id="0" xCoord="95" yCoord="175" arcPointType="false"/><arcpath id="1" xCoord="95" yCoord="75" arcPointType="false"/></arc>
    <arc id="a9" source="drill_free" target="drill" type="timed" inscription="[20,inf)" weight="1"><arcpath id="0" xCoord="395" yCoord="75" arcPointType="false"/><arcpath id="1" xCoord="295" yCoord="175" arcPointType="false"/></arc>
    <arc id="a10" source="unload" target="drill_free" type="normal" inscription="1" weight="1"><arcpath id="0" xCoord="495" yCoord="175" arcPointType="false"/><arcpath id="1" xCoord="395" yCoord="75" arcPointType="false"/></arc>
    <toolspecific tool="pnml-tools" version="2">
      <timeUnit>min</timeUnit>
      <timeScale>10</timeScale>
    </toolspecific>
    <toolspecific tool="pnml-tools.analysis" version="2">
      <summary cycleTime="5.7" throughput="10/57" cyclicity="1" digest="cfa87068ac706852556007e4f15fc3c3" timeUnit="min" lowerBound="false"/>
      <criticalCircuit time="5.7" tokens="1">
        <step from="drill" via="drilled"/>
        <step from="unload" via="drill_free"/>
      </criticalCircuit>
    </toolspecific>
  </net>
  <k-bound bound="3"/>
  <feature isGame="false" isTimed="true" isColored="false"/>
</pnml>
