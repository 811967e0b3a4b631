<pnml xmlns="http://www.informatik.hu-berlin.de/top/pnml/ptNetb"><net active="true" id="n" type="P/T net">
<place id="p" name="p" initialMarking="2" invariant="&lt; inf"><toolspecific tool="pnml-tools.analysis" version="1">
  <steadyState wait="4" critical="false"/>
</toolspecific></place><place id="q" name="q" initialMarking="1" invariant="&lt; inf"><toolspecific tool="pnml-tools.analysis" version="1">
  <steadyState wait="0" critical="true"/>
</toolspecific></place>
<transition id="t" name="t"><toolspecific tool="pnml-tools.analysis" version="2">
  <recurrence>t(k) = max(t(ceil((2*k-2)/2)) + 1, t(k-1) + 5)</recurrence>
  <term transition="t" shift="2" weight="1" produced="2" consumed="2" release="1"/>
  <term transition="t" shift="1" weight="5" release="5"/>
  <steadyState cycleTime="5" earliest="5" latest="5" slack="0" critical="true"/>
</toolspecific></transition>
<arc id="a" source="p" target="t" type="timed" inscription="[1,2]" weight="2"/><arc id="b" source="q" target="t" type="timed" inscription="[5,6]" weight="1"/>
<arc id="c" source="t" target="p" type="normal" inscription="2" weight="2"/><arc id="d" source="t" target="q" type="normal" inscription="1" weight="1"/><toolspecific tool="pnml-tools.analysis" version="2">
  <summary cycleTime="5" throughput="0.2" cyclicity="1" digest="f47456c0e7ca90f5163772cf20cbcca5" minCycleTime="5" maxCycleTime="6" lowerBound="false"/>
  <criticalCircuit time="5" tokens="1">
    <step from="t" via="q"/>
  </criticalCircuit>
</toolspecific></net></pnml>
